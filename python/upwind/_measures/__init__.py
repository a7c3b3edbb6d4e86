"""What a result or a velocity is measured by."""

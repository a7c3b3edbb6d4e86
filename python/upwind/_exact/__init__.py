"""The continuous problem: characteristics, and exact solutions from them."""

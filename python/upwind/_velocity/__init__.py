"""Velocity fields, their structure in time, and their means over faces."""

"""What users hold and call. `calls.py` turns each call into questions for `goals/`."""

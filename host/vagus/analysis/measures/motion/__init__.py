"""Movement, from accelerometers."""

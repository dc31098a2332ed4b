"""Movement and posture, from accelerometers and `motion` signals."""

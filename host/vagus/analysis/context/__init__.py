"""Stage 5. Whether a second can be judged, and why not; exertion; sleep."""

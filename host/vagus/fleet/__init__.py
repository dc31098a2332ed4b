"""Many gateways, seen from their broker. Only `client`, `metrics` and `service` do I/O or read a clock."""

"""The breathing rate where there is no breathing sensor."""

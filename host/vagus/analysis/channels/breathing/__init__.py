"""Breaths from belts and airflow sensors."""

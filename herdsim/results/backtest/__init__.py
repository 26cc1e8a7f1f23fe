"""Forecasting from an earlier year, and holding the forecast against what happened."""

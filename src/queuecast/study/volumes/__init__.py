"""Rolling forecasts of a real history of volumes."""

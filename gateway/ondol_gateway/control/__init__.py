"""The household's choices, the zones' models, weather, prices and planning."""

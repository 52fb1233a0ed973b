"""The plan for the next day and a half: made from stored samples, weather and prices, and sent to the nodes."""

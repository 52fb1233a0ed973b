"""Predicts each room with its reduced model, and chooses the heat for the hours ahead."""

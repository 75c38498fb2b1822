"""The panels that the views are made of."""

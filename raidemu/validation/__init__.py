"""The only place where models and experiments meet."""

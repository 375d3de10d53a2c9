"""The sample data's simulated landscape and radar."""

"""The coherence estimator's methods and limits, apart from its settings since dialogs need them at start-up."""

METHODS = ("boxcar", "idan", "adaptive")  # in the order of the METHOD parameter
MAX_WINDOW = 255
MAX_STEP = 100

"""Claims about probabilities, and the counting behind them."""

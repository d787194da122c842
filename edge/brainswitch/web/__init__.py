"""Pages for a browser, and the one server behind them."""

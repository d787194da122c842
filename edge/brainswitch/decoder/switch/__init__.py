"""The asynchronous brain switch: `Switch` detects efforts, and `PressLogic` makes presses."""

"""What the person can say: questions, the board, standby and the call."""

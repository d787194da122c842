"""The screen for the person alone: the offer, the draft, and a flicker model's lights."""

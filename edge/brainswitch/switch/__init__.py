"""From classifier scores to presses: fusion, then the trigger, then the contact."""

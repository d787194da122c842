"""Notifications, by which a call reaches a locked phone. See docs/installer/notifications.md.

`schedule` is the pure rule of what to send when. `messenger` follows the mode and applies that rule
for each of the `addresses`, and `delivery` has a child process hand each message to Apprise.
"""

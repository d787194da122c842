"""Offline evaluation of people x recipes x class pairs. See docs/study.md."""

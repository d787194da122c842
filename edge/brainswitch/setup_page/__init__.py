"""The set-up page, at /setup: what a carer changes seldom, kept apart from the status page.

A section is a script in `static`, which `static/setup.js` imports. If it needs routes or state of
its own, it also has a `PagePlugin` here.
"""

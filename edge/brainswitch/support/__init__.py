"""This package holds what every part needs: errors, files, text, addresses, optional libraries."""

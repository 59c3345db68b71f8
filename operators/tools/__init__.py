"""The analysis tools. Each operator names its task, its command and its entry in the panel.

May import `operators.base` and what that may.
"""

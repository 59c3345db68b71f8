"""What each tool computes: ``task(model, progress, **arguments)``, named "module.function".

May import `core`, and the rest of `worker` but for the cache and the child process.
"""

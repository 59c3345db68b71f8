"""The computing side of the operators, which runs in Blender or in a child process.

Nothing here imports bpy. `scene` describes an object as a `Shape`; a `Call` names a task and its
arguments; `cache.run` answers it at once and `process.Worker` answers it in the background.

May import `core`.
"""

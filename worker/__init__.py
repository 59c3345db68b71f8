"""The computing side of the operators, which runs in Blender or in a child process.

Nothing here imports bpy, and all the mathematics is the core's. `scene` describes an object as an
`ObjectShape`; a `Call` names a task and its arguments; `cache.run` answers it at once and
`process.Worker` answers it in the background.

May import `core`.
"""

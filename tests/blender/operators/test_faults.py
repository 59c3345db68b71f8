"""Failures halfway, undo, the child process, and enabling and disabling."""

import os
import signal
import sys
import time

import bpy
import numpy as np
import pytest
from objects import disk, in_fresh_blender, mark, pim, refused, select, solve, state

import point_integral
from point_integral import core, scene
from point_integral.operators import background
from point_integral.scene.data import attributes, session
from point_integral.scene.shown import watch
from point_integral.worker import cache, process


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("failing", [1, 3, 5, 6])
def test_a_failure_halfway_through_writing_changes_nothing(monkeypatch, failing, mode):
    obj = disk()
    pim.solve_eigenmodes(count=3, show=True)
    solve(obj, show=True)
    pim.set_condition(kind="NEUMANN")
    bpy.ops.object.mode_set(mode=mode)
    before, write, calls = state(obj), attributes.write, []

    def write_then_fail(*arguments):
        write(*arguments)
        calls.append(arguments)
        if len(calls) == failing:
            raise OSError("disk on fire")

    monkeypatch.setattr(attributes, "write", write_then_fail)
    with pytest.raises(RuntimeError, match="changed nothing .*disk on fire"):
        pim.solve_eigenmodes(count=5, show=True)
    assert state(obj) == before


@pytest.mark.parametrize("again", [False, True])
def test_every_kind_of_change_is_taken_back(again):
    obj = disk(faces=False)
    solve(obj, output="doomed", show=True)

    def change_all(outcome, number):
        outcome.result("u", np.full(684, number), "Test")
        change = outcome.lead
        change.vertex_group("group", np.full(684, number))
        change.shape_key("key", np.full((684, 3), number))
        scene.marks.mark(change, "Pin", [int(10 * number)])
        scene.display.add(change, np.full(684, number))
        scene.colors.show(change, change.settings.results["u"])

    if again:
        with scene.subject.read([obj]) as subject, scene.outcomes.write(subject) as outcome:
            change_all(outcome, 0.3)
    before = state(obj)
    with (
        pytest.raises(KeyboardInterrupt),
        scene.subject.read([obj]) as subject,
        scene.outcomes.write(subject) as outcome,
    ):
        change_all(outcome, 0.7)
        change = outcome.lead
        change.remove_result("doomed")
        scene.marks.remove(change, change.settings.boundaries["Rim"])
        raise KeyboardInterrupt
    assert state(obj) == before


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_undo_and_redo_restore_the_lists_with_the_attributes(mode):
    select(disk(), [200])
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.ed.undo_push()

    def seen():
        obj = bpy.context.object
        found = obj.data.point_integral
        names = {name for name in obj.data.attributes.keys() if name[0] != "."}  # noqa: SIM118
        return names, found.boundaries.keys(), [(r.name, r.details) for r in found.results]

    steps = [seen()]
    for operator, arguments in [
        (pim.mark_boundary, {"name": "Pin"}),
        (pim.solve_eigenmodes, {"count": 2}),
        (pim.remove_boundary, {"boundary": "Rim"}),
        (pim.solve_eigenmodes, {"count": 3}),
    ]:
        operator("EXEC_DEFAULT", True, **arguments)
        steps.append(seen())
    for expected in steps[-2::-1]:
        bpy.ops.ed.undo()
        assert seen() == expected
    for expected in steps[1:]:
        bpy.ops.ed.redo()
        assert seen() == expected
    pim.solve_eigenmodes(count=4)


class TestChildProcess:
    @pytest.fixture
    def worker(self):
        worker = process.Worker()
        yield worker
        worker.stop()

    def call(self, obj, source):
        solver = {"beta": 1e-4, "alm": False, "tolerance": None, "max_iterations": None}
        with scene.subject.read([obj]) as read:
            shape = scene.inputs.shape(read, scene.inputs.settings_in_force(obj, {}))
            given = {
                "source": scene.inputs.formula(read, source),
                "rules": scene.inputs.rules(read),
            }
        return scene.inputs.call("solves.poisson", shape, **given, **solver)

    def wait(self, worker):
        deadline = time.monotonic() + 120
        while (replies := worker.poll()) is None:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return replies

    def test_it_answers_as_blender_would_and_survives_a_refusal(self, worker):
        obj = disk()
        worker.submit([self.call(obj, "log(-r)")])
        with pytest.raises(core.InputError, match="undefined"):
            self.wait(worker)
        calls = [self.call(obj, "1"), self.call(obj, "x")]
        worker.submit(calls)
        for call, reply in zip(calls, self.wait(worker), strict=True):
            assert np.allclose(reply.answer.values, cache.run(call).answer.values, atol=1e-12)

    def test_its_death_is_reported(self, worker):
        worker.submit([self.call(disk(), "1")])
        os.kill(worker.pid, signal.SIGTERM)
        with pytest.raises(core.PIMError, match="ended unexpectedly"):
            self.wait(worker)

    def test_it_cleans_up_and_ends_when_blender_goes(self, worker):
        worker._process.stdin.close()
        assert worker._process.wait(120) == 0
        assert not worker._folder.exists()


def test_progress_only_rises():
    obj, seen = disk(), []
    session.progress = lambda fraction, stage: seen.append(fraction)
    try:
        pim.solve_eigenmodes(count=3)
    finally:
        session.progress = None
    assert scene.results(obj) == ["mode"]
    assert seen == sorted(seen) and seen[0] < 0.1 and 0.8 < seen[-1] <= 1


def test_disabling_leaves_nothing_behind_and_enabling_finds_the_data():
    def handlers():
        lists = [each for each in bpy.app.handlers if isinstance(each, list)]
        return [h for each in lists for h in each if h.__module__.startswith("point_integral")]

    obj = disk()
    u = solve(obj)
    watch.status(obj)
    call = scene.inputs.call("surveys.radii", scene.inputs.local_cloud(obj))
    background.Task(bpy.context, "Test", [obj], [call])
    worker = background.worker
    assert handlers() and worker.alive and bpy.app.timers.is_registered(watch._look)
    point_integral.unregister()
    try:
        assert handlers() == [] and not worker.alive and not worker._folder.exists()
        assert not any(map(bpy.app.timers.is_registered, [watch._look, background.stop_worker]))
        assert not cache._models and background.running is None
        assert not dir(bpy.ops.pim) and not [n for n in dir(bpy.types) if n.startswith("PIM_")]
    finally:
        point_integral.register()
    assert np.array_equal(solve(obj), u)


def test_missing_scipy_greys_the_buttons_and_says_why(monkeypatch):
    disk()
    monkeypatch.setitem(sys.modules, "scipy", None)
    session.missing_scipy.cache_clear()
    refused("SciPy.* is missing. Install", pim.solve_poisson)


def test_enabling_loads_no_numerical_code():
    loaded = in_fresh_blender("print(*set(sys.modules) - before)").stdout.split()
    assert "point_integral.ui.main" in loaded
    # Some builds of bpy load numpy themselves; every module of ours that uses it needs `arrays`.
    assert not {"numpy", "scipy", "point_integral.core.arrays"} & set(loaded)


def test_broken_scipy_is_explained():
    code = (
        "sys.modules['scipy.sparse'] = None; bpy.ops.pim.add_example(); bpy.ops.pim.solve_poisson()"
    )
    assert "RuntimeError: Error: SciPy cannot be loaded" in in_fresh_blender(code).stderr


def test_a_refusal_stays_in_the_panel_until_the_next_success():
    obj = disk()
    refused("cannot be read", pim.solve_poisson, source="1 +")
    assert "cannot be read" in session.notices[obj.session_uid]
    mark(obj, "Pin", [300])
    assert not session.notices[obj.session_uid]

import asyncio
import multiprocessing

from queuecast.app import workers

ASKED = {"question": "servers", "rate": "250/h", "service": "5:30", "target": "80/20"}


def test_a_process_ends_after_a_users_file_and_with_work_that_nobody_awaits(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_FORGET_AFTER", 0.01)
    monkeypatch.setattr(workers, "_GRACE", 0.0)
    before = set(multiprocessing.active_children())

    async def processes_after(pool, private, drop):
        job, seen = workers.Job("Calculator", "Calculator", ASKED, str(tmp_path), {}, private), []

        async def is_dropped():
            return drop and bool(seen)

        async for block in pool.answer(job, is_dropped):
            seen.append(block["kind"])
        await asyncio.sleep(0.1)
        return len(set(multiprocessing.active_children()) - before), "pictures" in seen

    async def in_turn():
        pool = workers.Workers()
        return [await processes_after(pool, *how) for how in [(False, False), (True, False), (False, True)]]

    assert asyncio.run(in_turn()) == [(1, True), (0, True), (0, False)]

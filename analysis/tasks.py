import dramatiq

from analysis.runner import carry_out


@dramatiq.actor(queue_name="runs")
def perform_run(run_id: int) -> None:
    if carry_out(run_id) == "interrupted":
        perform_run.send(run_id)

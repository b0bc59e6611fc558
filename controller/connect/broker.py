"""Connects a gauge station to the broker that its file names."""

from leadzero.controller.gauge.station import Station


async def run_with_broker(station: Station) -> None:
    """For `run_stations`. A station without a broker does not load the MQTT library."""
    if station.job.broker is None:
        await station.run()
        return
    from leadzero.controller.plant.publisher import run_and_publish

    await run_and_publish(station, station.job.broker)

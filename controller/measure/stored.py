"""The base of all that is read back from a record."""

from pydantic import BaseModel, ConfigDict


class Stored(BaseModel):
    """Only the keys that are read back are named, so a record of any release loads."""

    model_config = ConfigDict(extra="ignore", defer_build=True)

"""The base of every settings class."""

from pydantic import BaseModel, ConfigDict


class Strict(BaseModel):
    """Settings that cannot change, and that refuse a key they do not know."""

    model_config = ConfigDict(extra="forbid", frozen=True)

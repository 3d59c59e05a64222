"""Control that makes an arm which only takes poses, twists or joint positions yield like a
spring."""

from .compliant import Compliant

__all__ = ["Compliant"]

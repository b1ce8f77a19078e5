from .fitting import cox as cox
from .shapes import Steps as Steps

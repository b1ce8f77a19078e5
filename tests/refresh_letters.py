"""Write again the checker's index of the letters that each formula is in.

python tests/refresh_letters.py
"""

import json

import lifestats as ls
from lifestats.teaching.checking.look_alikes import INDEX, spelling

if __name__ == "__main__":
    letters = {name: spelling(derivation.result) for name, derivation in ls.formulas.items()}
    INDEX.write_text(json.dumps(letters, indent=0) + "\n", encoding="utf-8")

IndexTaskMap read cyclic

IndexTaskMap * morton

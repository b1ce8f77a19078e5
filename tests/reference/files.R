# Writes an invented table as files.sas7bdat, with haven, and gives the values that went into it.
table <- data.frame(
  time = c(4.5, 7, NA, 1200),
  died = c(1, 0, 1, 1),
  town = c("Lyon", "\u0141\u00f3d\u017a", "", "Le Mans"),
  seen = as.Date(c("2020-04-03", "1959-12-31", NA, "2020-02-29")),
  called = as.POSIXct(c("2020-04-03 10:30:00", NA, NA, "1950-01-01 00:00:01"), tz = "UTC"),
  dose = c(1, haven::tagged_na("A"), 3, 4) # SAS's special missing value .A
)
haven::write_sas(table, file.path(here, "files.sas7bdat"))
table$town <- lapply(table$town, function(town) I(utf8ToInt(town))) # The JSON stays ASCII.
list(table = table)

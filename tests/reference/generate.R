# Regenerates the reference values: Rscript tests/reference/generate.R [TOPIC ...]
# Each TOPIC.R beside this file ends with a list, which is written to TOPIC.json.
# They need jsonlite, survival, MASS, cmprsk, epitools, haven, metafor, msm, pec and prodlim.
suppressPackageStartupMessages({
  library(jsonlite)
  library(survival)
})

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
here <- dirname(normalizePath(script))

# A bundled data set, exactly as the package reads it.
dataset <- function(name) {
  folder <- file.path(here, "..", "..", "lifestats", "data", "datasets")
  read.csv(file.path(folder, paste0(name, ".csv")), na.strings = "")
}

topics <- commandArgs(trailingOnly = TRUE)
if (length(topics) == 0) {
  topics <- setdiff(sub("\\.R$", "", list.files(here, "\\.R$")), "generate")
}
for (topic in topics) {
  set.seed(1)
  values <- source(file.path(here, paste0(topic, ".R")), local = new.env())$value
  values$made_with <- paste(R.version.string, "and survival", packageVersion("survival"))
  text <- toJSON(values, digits = I(12), auto_unbox = TRUE, dataframe = "columns", na = "null")
  writeLines(text, file.path(here, paste0(topic, ".json")))
}

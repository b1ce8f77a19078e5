# Residuals and checks of Cox fits, across ties, strata, weights and start-stop data.
n <- 30
d <- data.frame(
  x = round(rnorm(n), 1), arm = sample(c("a", "b", "c"), n, TRUE), site = sample(1:2, n, TRUE),
  w = sample(c(0.5, 1, 1.5, 3), n, TRUE), id = sample(1:14, n, TRUE), o = round(runif(n), 2)
)
d$entry <- sample(0:3, n, TRUE)
d$time <- d$entry + ceiling(rexp(n, 0.2 * exp(0.5 * d$x)))
d$died <- rbinom(n, 1, 0.8)
tight <- coxph.control(eps = 1e-11, toler.chol = 1e-13, iter.max = 50)
short <- function(values) signif(unname(values), 9)

grid <- expand.grid(
  ties = c("efron", "breslow"), strata = c(FALSE, TRUE), weights = c(FALSE, TRUE),
  entry = c(FALSE, TRUE), stringsAsFactors = FALSE
)
cases <- lapply(seq_len(nrow(grid)), function(i) {
  g <- grid[i, ]
  text <- paste0(
    if (g$entry) "Surv(entry, time, died)" else "Surv(time, died)", " ~ x + arm",
    if (g$strata) " + strata(site)"
  )
  d$used <- if (g$weights) d$w else 1
  fit <- coxph(as.formula(text), d, weights = used, ties = g$ties, control = tight, model = TRUE)
  # R lists events by stratum and time; put them back in the order of the rows.
  sorted <- order(if (g$strata) d$site else rep(1, n), d$time, -d$died)
  back <- order(sorted[d$died[sorted] == 1])
  # One combination of a matrix's columns checks them all, and keeps the file small.
  mixed <- function(type, ...) drop(residuals(fit, type, ...) %*% c(1, 2, -3))
  ranked <- concordance(fit)
  # R's collapsed deviance residual holds for one event at most, so use the Poisson family's.
  excess <- residuals(fit, collapse = d$id)
  events <- drop(rowsum(d$died, d$id))
  list(
    formula = text, ties = g$ties, weighted = g$weights,
    residuals = lapply(list(
      martingale = residuals(fit), deviance = residuals(fit, "deviance"), score = mixed("score"),
      dfbeta = mixed("dfbeta"), dfbetas = mixed("dfbetas"), schoenfeld = mixed("schoenfeld")[back],
      `scaled-schoenfeld` = mixed("scaledsch")[back]
    ), short),
    collapsed = list(
      deviance = short(sign(excess) * sqrt(poisson()$dev.resids(events, events - excess, 1))),
      dfbeta = short(mixed("dfbeta", collapse = d$id))
    ),
    zph = sapply(c("km", "rank", "identity", "log"), function(each) {
      short(cox.zph(fit, each)$table[, "chisq"])
    }, simplify = FALSE),
    concordance = c(ranked$concordance, sqrt(ranked$var))
  )
})
clustered <- concordance(coxph(Surv(entry, time, died) ~ x + offset(o) + cluster(id), d))

# An effect that steps at time 4 is an ordinary fit to rows that are split there.
d$row <- seq_len(n)
split <- survSplit(Surv(entry, time, died) ~ ., d, cut = 4, episode = "period")
stepped <- coxph(
  Surv(entry, time, died) ~ I(x * (period == 1)) + I(x * (period == 2)) + o + strata(site), split,
  weights = w, cluster = row, control = tight
)
by_row <- function(type) residuals(stepped, type, collapse = split$row)
shared <- coxph(
  Surv(time, died) ~ x + o + frailty(id, theta = 0.5, sparse = TRUE), d,
  control = coxph.control(eps = 1e-16, toler.chol = 1e-17, iter.max = 500)
)
extended <- list(
  stepped = list(
    martingale = short(by_row("martingale")), score = short(by_row("score")),
    dfbeta = short(by_row("dfbeta")),
    concordance = with(concordance(stepped), c(concordance, sqrt(var)))
  ),
  shared = list(
    martingale = short(residuals(shared)), zph = short(cox.zph(shared)$table[, "chisq"]),
    concordance = unname(shared$concordance["concordance"])
  )
)

lung <- dataset("lung")
fit <- coxph(Surv(time, died) ~ age + sex, lung, control = tight)
schoenfeld <- residuals(fit, "schoenfeld")
times <- sort(lung$time[lung$died == 1])
score <- coef(fit)[1] * lung$age + coef(fit)[2] * (lung$sex == "male")
lung$band <- cut(score, quantile(score, 0:4 / 4), include.lowest = TRUE)
banded <- coxph(Surv(time, died) ~ age + sex + band, lung, init = c(coef(fit), 0, 0, 0), iter.max = 0)
lung$male <- as.numeric(lung$sex == "male")
varying <- coxph(Surv(time, died) ~ age + male + tt(male), lung, tt = function(x, t, ...) x * log(t))
weibull <- survreg(Surv(time, died) ~ age + sex, lung)
women <- lung[lung$sex == "female", ]
adjusted <- survfit(coxph(Surv(time, died) ~ age, women), data.frame(age = mean(women$age)))
ages <- sort(unique(lung$age))
lung$m <- residuals(coxph(Surv(time, died) ~ sex, lung))
local <- loess(m ~ age, lung, span = 2 / 3, degree = 1, surface = "direct")
correlation <- function(with) unlist(cor.test(schoenfeld[, 2], with)[c("estimate", "p.value")])
list(
  data = d, cases = cases, extended = extended,
  clustered = c(clustered$concordance, sqrt(clustered$var)),
  correlation = list(rank = correlation(rank(times)), identity = correlation(times)),
  multiple = unname(summary(lm(rank(times) ~ schoenfeld))$fstatistic[1]),
  interaction = c(unname(coef(varying)[3]), 2 * (varying$loglik[2] - fit$loglik[2])),
  overall = list(
    statistic = banded$score, observed = as.vector(tapply(lung$died, lung$band, sum)),
    expected = as.vector(tapply(predict(fit, type = "expected"), lung$band, sum))
  ),
  weibull = short(head((lung$time / exp(predict(weibull, type = "lp")))^(1 / weibull$scale), 10)),
  adjusted = short(adjusted$cumhaz[adjusted$n.event > 0]),
  smooth = short(predict(local, data.frame(age = ages)))
)

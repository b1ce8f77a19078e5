# Cox fits across every combination of ties, strata, weights, entry times and clusters.
n <- 70
d <- data.frame(
  x = round(rnorm(n), 2), arm = sample(c("a", "b", "c"), n, TRUE), site = sample(1:3, n, TRUE),
  w = sample(c(0.5, 1, 1.5, 3), n, TRUE), id = sample(1:25, n, TRUE), o = round(runif(n), 2)
)
d$entry <- sample(0:4, n, TRUE)
d$time <- d$entry + ceiling(rexp(n, 0.2 * exp(0.5 * d$x)))
d$died <- rbinom(n, 1, 0.75)
new <- data.frame(x = 0.7, arm = "b", site = 2, o = 0.3)
times <- c(3, 6, 10)

numbers <- function(fit) {
  list(
    coef = I(unname(coef(fit))), se = I(unname(sqrt(diag(fit$var)))), loglik = fit$loglik,
    score = if (is.null(fit$rscore)) fit$score else c(fit$rscore), wald = unname(c(fit$wald.test))
  )
}
tight <- coxph.control(eps = 1e-11, toler.chol = 1e-13, iter.max = 50)

grid <- expand.grid(
  ties = c("efron", "breslow", "exact"), strata = c(FALSE, TRUE), weights = c(FALSE, TRUE),
  entry = c(FALSE, TRUE), cluster = c(FALSE, TRUE), stringsAsFactors = FALSE
)
grid <- grid[grid$ties != "exact" | !(grid$weights | grid$cluster), ]
cases <- lapply(seq_len(nrow(grid)), function(i) {
  g <- grid[i, ]
  text <- paste0(
    if (g$entry) "Surv(entry, time, died)" else "Surv(time, died)", " ~ x + arm",
    if (g$strata) " + strata(site)", if (g$cluster) " + cluster(id)"
  )
  d$used <- if (g$weights) d$w else 1
  fit <- if (g$ties == "exact") {
    coxph(as.formula(text), d, ties = "exact", control = tight, model = TRUE)
  } else {
    coxph(as.formula(text), d, weights = used, ties = g$ties, control = tight, model = TRUE)
  }
  found <- c(list(formula = text, ties = g$ties, weighted = g$weights), numbers(fit))
  if (g$ties == "exact" && g$entry) return(found)
  curve <- summary(survfit(fit, new, conf.type = "log-log"), times = times)
  zero <- summary(survfit(fit, data.frame(x = 0, arm = "a", site = 2)), times = times)
  c(found, list(
    survival = curve$surv, survival_se = curve$std.err, lower = curve$lower, upper = curve$upper,
    baseline = zero$cumhaz
  ))
})

whole <- coxph(Surv(entry, time, died) ~ x + arm + strata(site) + offset(o), d, weights = w,
               robust = FALSE, control = tight, model = TRUE)
plain <- coxph(Surv(time, died) ~ x + arm, d, control = tight)
shifted <- coxph(Surv(time, died) ~ x + offset(o), d, control = tight)
started <- coxph(Surv(time, died) ~ x + arm, d, init = c(1, -1, 0.5), iter.max = 0)

lung <- dataset("lung")
lung$male <- as.numeric(lung$sex == "male")
over_time <- function(g, formula = Surv(time, died) ~ age + male + tt(male)) {
  numbers(coxph(formula, lung, tt = function(x, t, ...) g(x, t), control = tight))
}
only_tt <- Surv(time, died) ~ age + tt(male)
pieces <- survSplit(Surv(entry, time, died) ~ ., d, cut = sort(unique(d$time)))
pieces$product <- pieces$x * log(pieces$time)
split_fit <- coxph(Surv(entry, time, died) ~ x + product + strata(site) + cluster(id),
                   pieces, weights = w, control = tight)
same <- coxph(Surv(time, died) ~ x + strata(site), d, control = tight)
apart <- coxph(Surv(time, died) ~ x * strata(site), d, control = tight)

heart <- dataset("heart")
transplant <- coxph(Surv(start, stop, died) ~ transplant + age + surgery, heart, control = tight)
path <- data.frame(start = c(0, 50), stop = c(50, 1800), died = 0, transplant = 0:1, age = 50,
                   surgery = 0, patient = 1)
along <- summary(survfit(transplant, path, id = patient), times = c(30, 50, 100, 1000))

# survfit's error along a path treats the latest covariates as if they had always held. This is
# the delta method instead, with the path's cumulative hazard differentiated numerically.
path_at <- function(beta) {
  held <- coxph(Surv(start, stop, died) ~ transplant + age + surgery, heart, init = beta,
                iter.max = 0)
  held$var <- 0 * held$var
  summary(survfit(held, path, id = patient), times = along$time)
}
slopes <- sapply(1:3, function(i) {
  h <- 1e-6 * (1:3 == i)
  (path_at(coef(transplant) + h)$surv - path_at(coef(transplant) - h)$surv) / 2e-6
})
path_se <- sqrt(path_at(coef(transplant))$std.err^2 + rowSums(slopes %*% vcov(transplant) * slopes))

infections <- dataset("granulomatous")
recurrent <- Surv(start, stop, infection) ~ arm + age + cluster(patient)

scored <- coxph(Surv(time, died) ~ x + arm + offset(o), d, control = tight)
with_log <- coxph(Surv(time, died) ~ age + male + tt(male), lung, control = tight,
                  tt = function(x, t, ...) x * log(t))
at_200 <- c(0, 1, log(200))

list(
  risk_scores = unname(drop(model.matrix(scored) %*% coef(scored)) + d$o),
  scored_concordance = scored$concordance[["concordance"]],
  male_at_200 = c(exp(sum(at_200 * coef(with_log))), sqrt(at_200 %*% vcov(with_log) %*% at_200)),
  data = d, cases = cases,
  whole = c(numbers(whole), list(
    expected = unname(d$died - resid(whole)),
    score_residuals = unname(resid(whole, "score")[, 1])
  )),
  offset_survival = summary(survfit(shifted, new), times = times)$surv,
  discrete_baseline = summary(survfit(plain, new, stype = 1), times = times)$surv,
  started = list(loglik = started$loglik[1], variance = diag(started$var)),
  varying = list(
    t = over_time(function(x, t) x * t),
    log = over_time(function(x, t) x * log(t)),
    later = over_time(function(x, t) cbind(x * (t < 163), x * (t >= 163)), only_tt),
    earlier = over_time(function(x, t) cbind(x * (t <= 163), x * (t > 163)), only_tt),
    changes = over_time(function(x, t) x * (t >= 163)),
    everything = numbers(split_fit)
  ),
  strata_interaction = 2 * (apart$loglik[2] - same$loglik[2]),
  heart = c(numbers(transplant), list(path = along$surv, path_se = path_se)),
  andersen_gill = numbers(coxph(recurrent, infections, control = tight)),
  first_event = numbers(coxph(recurrent, infections[infections$episode == 1, ], control = tight))
)

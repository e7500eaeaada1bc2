function s = normal_fit(n = 10)
  % A Gibbs sampler that loops and returns its draws.
  s.prior = @() struct('mu', randn, 'tau', randg(3) / 2);
  s.simulate = @(params) struct('y', params.mu + randn(n, 1) / sqrt(params.tau));
  s.fit = @(data) gibbs(data.y, @sqrt);
  s.wrong = @(data) gibbs(data.y, @(v) v);  % A variance where the sd belongs.
end

function draws = gibbs(y, spread)
  [n, burn, keep, tau] = deal(numel(y), 20, 100, 1);
  draws = struct('mu', zeros(keep, 1), 'tau', zeros(keep, 1));
  for i = 1:burn + keep
    v = 1 / (1 + n * tau);
    mu = v * tau * sum(y) + spread(v) * randn;
    tau = randg(3 + n / 2) / (2 + sum((y - mu) .^ 2) / 2);
    if i > burn
      draws.mu(i - burn) = mu;
      draws.tau(i - burn) = tau;
    end
  end
end

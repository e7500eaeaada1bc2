function s = dirichlet_laplace(n, a)
  % The Dirichlet-Laplace sampler for the scales given theta, in Octave.
  %
  %   gir explain dirichlet_laplace.m:original
  %   gir check dirichlet_laplace.m:corrected --set n=10
  if nargin < 1, n = 5; end
  if nargin < 2, a = 0.5; end

  s.prior = @() prior(n, a);
  s.simulate = @(params) struct('theta', sqrt(params.psi) .* params.phi * params.tau .* randn(n, 1));

  psi = @(params, data) struct('psi', 1 ./ rinvgauss(params.phi * params.tau ./ abs(data.theta)));
  % With psi integrated out.
  tau = @(params, data) struct('tau', rgig(n * a - n, 2 * sum(abs(data.theta) ./ params.phi)));
  % With psi and tau integrated out.
  phi = @(params, data) struct('phi', shares(arrayfun(@(b) rgig(a - 1, b), 2 * abs(data.theta))));

  s.original = struct('psi', psi, 'tau', tau, 'phi', phi);
  s.corrected = struct('phi', phi, 'tau', tau, 'psi', psi);
end

function params = prior(n, a)
  params = struct('psi', 2 * rande(n, 1), 'phi', shares(randg(a, n, 1)), 'tau', 2 * randg(n * a));
end

function x = shares(x)
  x = x / sum(x);
end

function x = rinvgauss(mu)
  % iG(mu, 1), from the two roots of a chi-square draw (Michael, Schucany and Haas).
  w = mu .* randn(size(mu)) .^ 2 / 2;
  ratio = 1 + w + sqrt(w .* (w + 2));
  x = mu .* ratio .^ (1 - 2 * (rand(size(mu)) < ratio ./ (1 + ratio)));
end

function x = rgig(p, b)
  % One draw with a density proportional to x^(p - 1) exp(-(x + b / x) / 2), for p < 0. Its
  % logarithm has a concave log density, which lies below a flat top with a tangent on each side.
  root = sqrt(p ^ 2 + b);
  top = b / (root - p);
  log_density = @(u) p * u - (top * expm1(u) + b / top * expm1(-u)) / 2;
  edges = [-1, 1] * acosh(1 + 1 / root);
  slopes = p - (top * exp(edges) - b / top * exp(-edges)) / 2;
  corners = edges - log_density(edges) ./ slopes;
  areas = cumsum([1 ./ abs(slopes), corners(2) - corners(1)]);
  while true
    piece = find(rand * areas(3) <= areas, 1);
    if piece == 3
      drop = 0;
      u = corners(1) + rand * (corners(2) - corners(1));
    else
      drop = rande;
      u = corners(piece) - drop / slopes(piece);
    end
    if log_density(u) + drop > -rande
      x = top * exp(u);
      return;
    end
  end
end

function s = draws()
  % The draws of draws.R, in each container that Octave's samplers return.
  s.prior = @() struct('mu', randn, 'b', randn(1, 2), 'B', randn(2, 3));
  s.simulate = @(params) struct('y', params.mu + randn);
  s.fit = @(data) in_form(data.form);
end

function out = in_form(form)
  for k = 1:2
    x = 1000 * k + 100 * (1:4)' + (1:9);
    first(k) = struct('mu', x(:, 1), 'b', x(:, 2:3), 'B', reshape(x(:, 4:9), 4, 2, 3));
    last{k} = struct('mu', x(:, 1)', 'b', x(:, 2:3)', 'B', reshape(x(:, 4:9)', 2, 3, 4));
    for i = 1:4
      states{k}(i) = struct('mu', x(i, 1), 'b', x(i, 2:3), 'B', reshape(x(i, 4:9), 2, 3));
    end
    cells{k} = struct('mu', {{states{k}.mu}}, 'b', {{states{k}.b}}, 'B', {{states{k}.B}});
  end
  out = struct('first', {first}, 'last', {last}, 'states', {states}, 'cells', {cells}).(form);
end

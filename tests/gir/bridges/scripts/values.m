function s = values()
  % Each value must come back the same, and `kernel` stops at one that does not.
  c = struct('one', 1.5, 'row', [1 2 3] / 2, 'column', [1; 2; 3] / 2, 'matrix', [1 2 3; 4 5 6], ...
             'array', reshape(1:24, 2, 3, 4), 'thin', ones(1, 1, 3), 'integer', int32([1 2]), ...
             'single', single(0.1), 'logical', [true; false], 'gaps', [NA NaN Inf], 'text', 'é日本', ...
             'blank', '', 'letters', ['ab'; 'cd'], 'empty', [], 'no_rows', zeros(0, 3), ...
             'complex', [1i 2], 'sparse', speye(2), 'nested', struct('a', struct('b', 1)), ...
             'records', struct('x', {1; 'two'}), 'no_records', struct('x', {}), 'bare', struct());
  c.cells = {1, 'a'; [1 2], {}};
  c.words = {'a'; 'bc'};
  c.word = {'a'};
  c.handle = @sin;
  s.prior = @prior;
  s.simulate = @(params) setfield(c, 'y', params.mu + randn);
  s.kernel = @(params, data) kernel(params, data, c);
end

function v = varying(k)
  types = {1, int8(1), true, 'a'};
  v = struct('length', (1:k) / 2, 'rows', ones(k + 1, 2), 'type', types{k + 1}, 'turned', [1 2]);
  v.items = num2cell(k:2);
  if k > 1, v.turned = v.turned'; end
end

function params = prior()
  k = floor(4 * rand);
  params = setfield(setfield(varying(k), 'k', k), 'mu', randn);
end

function require_same(got, wanted)
  for [value, key] = wanted
    x = got.(key);
    same = isequaln(x, value) && strcmp(class(x), class(value)) && isequal(size(x), size(value));
    if ~same || issparse(x) ~= issparse(value) || (isnumeric(x) && any(isna(x(:)) ~= isna(value(:))))
      error('%s came as %s', key, disp(x));
    end
  end
end

function params = kernel(params, data, c)
  require_same(data, c);
  require_same(params, varying(params.k));
  params = setfield(prior(), 'mu', data.y / 2 + randn / sqrt(2));
end

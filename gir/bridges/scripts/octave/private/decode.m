function [xs, at] = decode(numbers, texts, at, n)
  % A column of docs/protocol.md as a row of n cells. `at` counts the numbers and texts so far.
  [NULL, ~, ~, LOGICAL, TEXT, RECORD, LIST, OPAQUE, MIXED] = num2cell(0:8){:};
  kind = numbers(at(1) + 1);
  dims = numbers(at(1) + 2 + (1:numbers(at(1) + 2)))';
  attr_text = texts{at(2) + 1};
  at += [2 + numel(dims), 1];
  count = prod(dims);
  xs = cell(1, n);
  if kind == OPAQUE
    xs(:) = {held([], str2double(attr_text))};
  elseif kind == MIXED
    groups = numbers(at(1) + (1:n));
    at(1) += n;
    for k = 1:count
      [group, at] = decode(numbers, texts, at, nnz(groups == k));
      xs(groups == k) = group;
    end
  elseif kind == RECORD || kind == LIST
    keys = texts(at(2) + (1:count * (kind == RECORD)));
    at(2) += numel(keys);
    items = cell(count, n);
    for k = 1:count
      [column, at] = decode(numbers, texts, at, n);
      items(k, :) = column;
    end
    if kind == RECORD
      xs = num2cell(cell2struct(items, keys(:), 1))(:)';
    else
      for i = 1:n
        xs{i} = listed(items(:, i), [ones(1, isscalar(dims)), dims], attr_text);
      end
    end
  elseif kind == TEXT
    flat = texts(at(2) + (1:n * count));
    at(2) += n * count;
    flat(cellfun('isempty', flat)) = {''};
    xs = flat;
    if ~isempty(dims)
      xs = split(flat, dims, n);
    end
  elseif kind ~= NULL
    flat = numbers(at(1) + (1:n * count));
    at(1) += n * count;
    if strncmp(attr_text, 'complex ', 8)
      [flat, dims, attr_text] = deal(complex(flat(1:2:end), flat(2:2:end)), dims(2:end), attr_text(9:end));
    end
    if kind == LOGICAL
      flat = logical(flat);
    end
    if strcmp(attr_text, 'sparse')
      xs = cellfun(@sparse, split(flat, dims, n), 'UniformOutput', false);
    elseif isempty(attr_text)
      xs = split(flat, dims, n);
    else
      xs = split(feval(attr_text, flat), dims, n);
    end
  end
end

function xs = split(flat, dims, n)
  dims(end + 1:2) = 1;
  if n == 1 || ~all(dims)
    xs = cell(1, n);
    xs(:) = {reshape(flat, dims)};
  else
    xs = cellslices(reshape(flat, [dims, n]), 1:n, 1:n, numel(dims) + 1);
  end
end

function x = listed(items, dims, attr_text)
  x = reshape(items, dims);
  if ~isempty(attr_text) && isempty(items)
    keys = strsplit(attr_text, ' ')(2:end);
    x = reshape(cell2struct(cell(numel(keys), 0), keys(:), 1), dims);
  elseif ~isempty(attr_text)
    x = reshape([items{:}], dims);
  end
end
